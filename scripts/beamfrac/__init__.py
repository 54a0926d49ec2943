"""Load, draw and analyse the cracks that beamfrac grows."""
