# The paper's figures, each with its numbers, and the report on its claims.

# Each figure, and the grids of config/paper.yaml that its numbers come from.
FIGURES = {
    "fig1-frames": [],
    "fig2-chunks": None,  # a drawing with no numbers
    "fig3-throughput": ["snr", "snr_chase"],
    "fig4-residual": ["attempts"],
    "fig5-redundancy": ["rates"],
    "fig6-profiles": ["profiles"],
    "fig7-failure": ["profiles"],
    "fig8-attempts": ["snr"],
    "dp-loss": ["snr"],
    "lost-space": [],
    "adaptive": ["feedback"],
}
GRIDS = this.paper_grids.values()
GRID = "results/paper/grids/{grid}.nc"
NUMBERS = "results/paper/{drawing}.nc"
PICTURES = [f"results/paper/{{drawing}}.{kind}" for kind in ("pdf", "png")]
REPORT = "results/paper/report.html"


wildcard_constraints:
    drawing="|".join(FIGURES),
    grid="|".join(this.paper_grids),


rule merge_paper_grid:
    input:
        lambda w: this.dataset_inputs(this.paper_grids[w.grid], GRID.format(**w)),
    output:
        update(GRID),
    log:
        log_of(GRID),
    localrule: True
    run:
        this.merge(this.paper_grids[wildcards.grid], output)


rule select_figure_data:
    input:
        lambda w: expand(GRID, grid=FIGURES[w.drawing]),
        this.sealed(NUMBERS, "paper", grids=GRIDS),
    output:
        update(NUMBERS),
    log:
        log_of(NUMBERS),
    localrule: True
    run:
        this.make("computing:select_figure_data", wildcards.drawing, input, outputs=output)


rule draw_paper_figure:
    input:
        lambda w: [] if FIGURES[w.drawing] is None else [NUMBERS.format(**w)],
        this.sealed(PICTURES, "paper", "figures", grids=GRIDS),
    output:
        update(PICTURES[0]),
        report(update(PICTURES[1]), category="paper"),
    log:
        log_of(PICTURES[0]),
    localrule: True
    run:
        this.make("drawing:draw", "paper", wildcards.drawing, input, outputs=output)


rule write_report:
    input:
        this.sealed(REPORT, "paper", "figures", "report", grids=GRIDS),
        data=[*expand(GRID, grid=this.paper_grids), NUMBERS.format(drawing="lost-space")],
        pictures=expand(PICTURES[1], drawing=FIGURES),
    output:
        report(update(REPORT), category="paper"),
    log:
        log_of(REPORT),
    localrule: True
    run:
        this.make("drawing:write_report", input.data, input.pictures, outputs=output)


rule paper:
    input:
        expand(PICTURES, drawing=FIGURES),
        expand(NUMBERS, drawing=[name for name in FIGURES if FIGURES[name] is not None]),
        expand(GRID, grid=this.paper_grids),
        REPORT,
    localrule: True
