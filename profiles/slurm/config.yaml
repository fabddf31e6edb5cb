# harq run --profile slurm        (or: snakemake --profile profiles/slurm)
# Add your site's settings on the command line, as in
#   --default-resources slurm_partition=short slurm_account=radio
executor: slurm
jobs: 100
retries: 2
latency-wait: 60

# A Slurm job takes one core and works through this many points in one warm process. Its time
# limit is the sum of theirs. Merging and drawing take seconds, and run where Snakemake does.
groups:
  compute_point: points
group-components:
  points: 100
cores: 1
local-cores: 2

# Minutes for each point. Most need under a second, but vr-chase grows steeply with K and slows
# down with QAM. A retry gets more of both time and memory.
set-resources:
  compute_point:
    runtime: >-
      attempt * (1 + (wildcards.scheme == "vr-chase")
      * int(wildcards.K) ** 2 * (1 + 9 * bool(wildcards.modulation)) // 50)
    mem_mb: 1000 * attempt
  simulate_points:
    runtime: 60 * attempt
    mem_mb: 2000 * attempt
