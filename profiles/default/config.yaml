# Snakemake applies these settings to every run, also under profiles/slurm.

# The workflow reads --configfile itself, in any encoding and with plain messages. Snakemake would
# otherwise stop first, with a traceback, on anything but well-formed YAML in UTF-8.
__use_yte__: true
__definitions__:
  - import snakemake.settings.types
  - "snakemake.settings.types.load_configfile = lambda path: {}"

# A job is a thread that hands its work to a warm worker process.
force-use-threads: true
# The default scheduler solves an integer program over all waiting jobs at every step.
scheduler: greedy
# For a cluster; harq/pipeline/scheduling.py chooses the jobs that a local run looks at.
scheduler-subsample: 8

# A failed point does not stop the others.
keep-going: true
# Outputs appear whole or not at all, and carry what they were made from. So Snakemake needs no
# records of its own, and nothing has to be unlocked or cleaned after a crash.
rerun-triggers: [mtime]
drop-metadata: true
ignore-incomplete: true
keep-incomplete: true
nolock: true

# Report progress, not every job's details.
quiet: [rules, host]
