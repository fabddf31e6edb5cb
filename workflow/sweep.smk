# The configured grid: its dataset, tables and figures, and their check by simulation.

OVERVIEW = ("throughput", "gain", "outage", "mean-attempts", "redundancy")
DATASET = f"{this.folder}/sweep.nc"


localrules:
    merge_sweep,
    write_tables,
    draw_overview,
    sweep,
    verify,


rule merge_sweep:
    input:
        lambda _: this.dataset_inputs(this.grid, DATASET),
    output:
        DATASET,
    run:
        jobs.run("computing:merge_points", this.grid, POINTS, outputs=output)


rule write_tables:
    input:
        rules.merge_sweep.output,
    output:
        f"{this.folder}/sweep.csv",
        f"{this.folder}/attempts.csv",
    run:
        jobs.run("computing:write_tables", input[0], outputs=output)


rule draw_overview:
    input:
        data=rules.merge_sweep.output,
        code=lambda _: this.fresh.code("figures"),
    output:
        multiext(f"{this.folder}/figures/{{figure}}", ".pdf", ".png"),
    wildcard_constraints:
        figure="|".join(OVERVIEW),
    run:
        jobs.run("drawing:draw", "overview", wildcards.figure, [*input.data], outputs=output)


rule sweep:
    input:
        rules.merge_sweep.output,
        rules.write_tables.output,
        expand(rules.draw_overview.output, figure=OVERVIEW),


rule simulate_points:
    input:
        data=rules.merge_sweep.output,
        code=lambda _: this.fresh.code("simulation"),
    output:
        f"{this.folder}/verify/{{scheme}}.csv",
    localrule: workflow.remote_exec
    run:
        jobs.run("computing:simulate_points", input.data[0], wildcards.scheme, outputs=output)


rule verify:
    input:
        expand(rules.simulate_points.output, scheme=this.grid.scheme),
    run:
        jobs.report_comparisons(input)
