# One job and one file for each point, shared by every grid.


rule compute_point:
    input:
        this.point_inputs,
    output:
        f"{POINTS}/"
        + "scheme={scheme}/m={m}/snr_db={snr_db}/{modulation}{rice_k}{max_outage}K={K}.nc",
    wildcard_constraints:
        scheme="[^/]+",
        m="[^/]+",
        snr_db="[^/]+",
        K="[^/]+",
        # An optional axis adds a folder only where it departs from the paper's model.
        modulation="(modulation=[^/]+/)?",
        rice_k="(rice_k=[^/]+/)?",
        max_outage="(max_outage=[^/]+/)?",
    # Inside a cluster job, the points of a group stay in that job's one warm process.
    localrule: workflow.remote_exec
    run:
        point = this.point(wildcards)
        jobs.run("computing:compute_point", point, outputs=output, what=point)
