# One job and one file for each point, shared by every grid. A cluster gets them in batches.


rule compute_point:
    input:
        this.point_inputs,
    output:
        f"{POINTS}/{{point}}.nc",
    log:
        f"{POINTS}/{{point}}.log",
    threads: lambda wildcards: this.point_threads()
    resources:
        runtime=this.point_minutes,
    run:
        this.compute(wildcards)


rule list_batch:
    input:
        this.batches.awaited_by,
    output:
        temp(f"{SCRATCH}/{{batch}}.list"),
    log:
        f"{SCRATCH}/{{batch}}.list.log",
    localrule: True
    run:
        this.batches.write(wildcards.batch, output[0])


rule compute_batch:
    input:
        rules.list_batch.output,
    output:
        temp(touch(f"{SCRATCH}/{{batch}}.done")),
    log:
        f"{SCRATCH}/{{batch}}.log",
    resources:
        runtime=this.batches.minutes,
        mem_mb=lambda wildcards, attempt: 1000 * attempt,
    run:
        jobs.compute_batch(input[0])
