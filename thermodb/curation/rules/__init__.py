"""The audit's rules. Each reads the frame of ``curation.context`` and yields findings. None names a compound."""
