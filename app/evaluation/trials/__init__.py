"""Many runs on a Dask cluster, and the paper's tables from them. See docs/evaluation.md."""
