"""From statements to drafts."""
