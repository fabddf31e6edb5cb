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
        this.job("computing:merge_points", this.grid, POINTS, output[0], output=output[0])


rule write_tables:
    input:
        rules.merge_sweep.output,
    output:
        f"{this.folder}/sweep.csv",
        f"{this.folder}/attempts.csv",
    run:
        this.job("computing:write_tables", input[0], *output, output=output[0])


rule draw_overview:
    input:
        data=rules.merge_sweep.output,
        code=lambda _: this.fresh.code("figures"),
    output:
        multiext(f"{this.folder}/figures/{{figure}}", ".pdf", ".png"),
    wildcard_constraints:
        figure="|".join(OVERVIEW),
    run:
        arguments = "overview", wildcards.figure, [*input.data], [*output]
        this.job("drawing:draw", *arguments, output=output[0])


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
        arguments = input.data[0], wildcards.scheme, output[0]
        this.job("computing:simulate_points", *arguments, output=output[0])


rule verify:
    input:
        expand(rules.simulate_points.output, scheme=this.grid.scheme),
    run:
        this.judge(input)
