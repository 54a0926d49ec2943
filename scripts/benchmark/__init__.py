"""Times beamfrac beside its peers and the machine's limits. scripts/benchmark.sh runs it."""
