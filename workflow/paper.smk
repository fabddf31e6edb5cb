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
}
GRID = "results/paper/grids/{grid}.nc"


localrules:
    merge_paper_grid,
    select_figure_data,
    draw_paper_figure,
    write_report,
    paper,


wildcard_constraints:
    drawing="|".join(FIGURES),
    grid="|".join(this.paper_grids),


rule merge_paper_grid:
    input:
        lambda w: this.dataset_inputs(this.paper_grids[w.grid], GRID.format(**w)),
    output:
        GRID,
    run:
        jobs.run("computing:merge_points", this.paper_grids[wildcards.grid], POINTS, outputs=output)


rule select_figure_data:
    input:
        grids=lambda w: expand(GRID, grid=FIGURES[w.drawing]),
        code=lambda _: [this.fresh.code(stage) for stage in ("points", "paper")],
    output:
        "results/paper/{drawing}.nc",
    run:
        sources = dict(zip(FIGURES[wildcards.drawing], input.grids))
        jobs.run("computing:select_figure_data", wildcards.drawing, sources, outputs=output)


rule draw_paper_figure:
    input:
        data=lambda w: [] if FIGURES[w.drawing] is None else [f"results/paper/{w.drawing}.nc"],
        code=lambda _: this.fresh.code("figures"),
    output:
        multiext("results/paper/{drawing}", ".pdf", ".png"),
    run:
        jobs.run("drawing:draw", "paper", wildcards.drawing, [*input.data], outputs=output)


rule write_report:
    input:
        data=[*expand(GRID, grid=this.paper_grids), "results/paper/lost-space.nc"],
        pictures=expand("results/paper/{drawing}.png", drawing=FIGURES),
        code=lambda _: this.fresh.code("report"),
    output:
        "results/paper/report.html",
    run:
        sources = {Path(path).stem: str(path) for path in input.data}
        jobs.run("drawing:write_report", sources, [*input.pictures], outputs=output)


rule paper:
    input:
        expand(rules.draw_paper_figure.output, drawing=FIGURES),
        [f"results/paper/{name}.nc" for name in FIGURES if FIGURES[name] is not None],
        rules.write_report.input.data,
        rules.write_report.output,
