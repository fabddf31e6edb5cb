# The configured grid: its dataset, tables, figures and page, and their check by simulation.
# `update` keeps an earlier output if its job fails. `this.sealed` reruns a job whose output was
# made from other data or by other code.

TABLES = [f"{this.folder}/sweep.csv", f"{this.folder}/attempts.csv"]
OVERVIEWS = [f"{this.folder}/figures/{{figure}}.{kind}" for kind in ("pdf", "png")]
PAGE = f"{this.folder}/report.html"
COMPARISONS = f"{this.folder}/verify/{{scheme}}.csv"


rule merge_sweep:
    input:
        lambda _: this.dataset_inputs(this.grid, this.dataset),
    output:
        update(this.dataset),
    localrule: True
    run:
        this.make("computing:merge_points", this.grid.axes, outputs=output)
        this.remove_leftovers()


rule write_tables:
    input:
        this.dataset,
        this.sealed(TABLES),
    output:
        [update(path) for path in TABLES],
    localrule: True
    run:
        this.make("computing:write_tables", this.dataset, outputs=output)


rule draw_overview:
    input:
        this.dataset,
        this.sealed(OVERVIEWS, "figures"),
    output:
        [update(path) for path in OVERVIEWS],
    wildcard_constraints:
        figure="|".join(this.figures),
    localrule: True
    run:
        this.make("drawing:draw", "overview", wildcards.figure, [this.dataset], outputs=output)


rule write_page:
    input:
        this.dataset,
        this.sealed(PAGE, "page"),
    output:
        update(PAGE),
    localrule: True
    run:
        this.make("drawing:write_page", this.name, this.dataset, outputs=output)


rule sweep:
    input:
        this.dataset,
        TABLES,
        expand(OVERVIEWS, figure=this.figures),
        PAGE,
    localrule: True


rule simulate_points:
    input:
        this.dataset,
        this.sealed(COMPARISONS, "simulation"),
    output:
        update(COMPARISONS),
    resources:
        runtime=this.simulation_minutes(),
        mem_mb=lambda wildcards, attempt: 2000 * attempt,
    run:
        this.make("computing:simulate_points", this.dataset, wildcards.scheme, outputs=output)


rule verify:
    input:
        expand(COMPARISONS, scheme=this.grid.scheme),
    localrule: True
    run:
        jobs.report_comparisons(input)
