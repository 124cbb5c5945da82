"""Many analyses as numbered jobs: on this machine or a cluster, in memory or in a folder."""
