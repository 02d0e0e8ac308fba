"""DASH manifests (ISO/IEC 23009-1) whose adaptation sets are placed by SRD, its annex H."""
