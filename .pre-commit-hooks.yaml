- id: scndlang-fmt
  name: scndlang fmt
  description: Format scnd models.
  entry: scndlang fmt
  language: python
  files: \.scnd$
