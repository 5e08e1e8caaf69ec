"""From raw samples to rows on an asset's time grid."""
