"""What the Snakemake workflow calls: its plan, its worker processes and their jobs."""
