"""From drafts to the network. Periods, options and recipes become plain activities and limits here."""
