# Snakemake applies these settings to every run, on top of any other profile.

# A job is a thread that hands its work to a warm worker process. Points ask for no core, since the
# workers are the limit. So a few rounds of scheduling hand them all out, a sample at a time.
force-use-threads: true
scheduler: greedy
scheduler-subsample: 100
max-jobs-per-timespan: 1000000/1s

# A failed point does not stop the others.
keep-going: true
# Outputs appear whole or not at all, and carry what they were made from. So Snakemake needs no
# records of its own, and nothing has to be unlocked or cleaned after a crash.
rerun-triggers: [mtime]
drop-metadata: true
ignore-incomplete: true
keep-incomplete: true
nolock: true
