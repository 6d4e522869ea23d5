"""Sources, spans, diagnostics, decoding, and how names fold and numbers print. Nothing here imports numpy."""
