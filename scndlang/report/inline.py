from scndlang.report.html.inline import chart_library, json_element, outline_scripts, render  # noqa: F401
