# harq run --profile slurm        (or: snakemake --profile profiles/slurm)
# Add your site's profile with another --profile, or its settings on the command line, as in
#   --default-resources slurm_partition=short slurm_account=radio
# The rules size their own batches, time limits and memory.
executor: slurm
jobs: 100
retries: 2
latency-wait: 60
# Merging and drawing take seconds, and run where Snakemake does.
local-cores: 2
