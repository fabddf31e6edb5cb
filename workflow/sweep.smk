# The configured grid: its dataset, tables, figures and page, and their check by simulation.
# `update` keeps an earlier output if its job fails. `this.sealed` reruns a job whose output was
# made from other data or by other code.

TABLES = [f"{this.folder}/{table}.csv" for table in this.grid.tables]
OVERVIEWS = [f"{this.folder}/figures/{{figure}}.{kind}" for kind in ("pdf", "png")]
PAGE = f"{this.folder}/report.html"
COMPARISONS = f"{this.folder}/verify/{{scheme}}.csv"
PART = f"{this.scratch}/{{origin}}-{{start}}-{{stop}}.csv"


rule merge_sweep:
    input:
        lambda _: this.dataset_inputs(this.grid, this.dataset),
    output:
        update(this.dataset),
    log:
        log_of(this.dataset),
    localrule: True
    run:
        this.merge(this.grid, output)
        this.remove_leftovers()


rule write_tables:
    input:
        this.dataset,
        this.sealed(TABLES),
    output:
        [update(path) for path in TABLES],
    log:
        log_of(TABLES[0]),
    localrule: True
    run:
        this.make("computing:write_tables", this.dataset, outputs=output)


rule draw_overview:
    input:
        this.dataset,
        this.sealed(OVERVIEWS, "figures"),
    output:
        update(OVERVIEWS[0]),
        report(update(OVERVIEWS[1]), category=this.name),
    log:
        log_of(OVERVIEWS[0]),
    wildcard_constraints:
        figure="|".join(this.grid.figures),
    localrule: True
    run:
        this.make("drawing:draw", "overview", wildcards.figure, [this.dataset], outputs=output)


rule write_page:
    input:
        this.dataset,
        this.sealed(PAGE, "page"),
    output:
        report(update(PAGE), category=this.name),
    log:
        log_of(PAGE),
    localrule: True
    run:
        this.make("drawing:write_page", this.name, this.dataset, outputs=output)


rule sweep:
    input:
        this.dataset,
        TABLES,
        expand(OVERVIEWS, figure=this.grid.figures),
        PAGE,
    localrule: True


rule simulate_points:
    input:
        this.dataset,
    output:
        temp(PART),
    log:
        log_of(PART),
    wildcard_constraints:
        start=r"\d+",
        stop=r"\d+",
    resources:
        runtime=this.simulation_minutes,
        mem_mb=lambda wildcards, attempt: 2000 * attempt,
    run:
        this.simulate(wildcards, str(output))


rule gather_comparisons:
    input:
        this.dataset,
        this.sealed(COMPARISONS, "simulation"),
        parts=this.simulations,
    output:
        update(COMPARISONS),
    log:
        log_of(COMPARISONS),
    wildcard_constraints:
        scheme="|".join(map(re.escape, this.grid.stems)),
    localrule: True
    run:
        this.make("computing:join_tables", input.parts, outputs=output)


rule verify:
    input:
        expand(COMPARISONS, scheme=this.grid.stems),
    log:
        f"{this.scratch}/verify.log",
    localrule: True
    run:
        jobs.report_comparisons(input)
