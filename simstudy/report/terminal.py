"""What a run prints when it ends."""

from simstudy.report import lead
from simstudy.report.formats import paragraph, to_text
from simstudy.report.margins import as_shown
from simstudy.report.tabulate import headline, omissions
from simstudy.report.view import View
from simstudy.summarise.results import Results

TERMINAL_ROWS = 100


def terminal_table(results: Results) -> str:
    """The study's main tables as plain text, after what they come to if they are long."""
    view, texts = as_shown(View(results)), []
    lead.compute_for_lead(view, leading := lead.leading_measures(view))
    if topics := lead.topics(view, leading):
        found = [lead.opening(view), *(f"{t.name}: {t.sentences}" for t in topics if t.sentences)]
        texts += [paragraph(text) + "\n" for text in found]
        texts += [to_text(table) for topic in topics for table in topic.tables]
    for table in headline(view):
        if topics and len(table.rows) > TERMINAL_ROWS:
            name = table.caption.partition(";")[0]
            texts.append(paragraph(f"{name}: its {len(table.rows):,} rows are not shown."))
        else:
            texts.append(to_text(table.head(TERMINAL_ROWS, "`simstudy report` prints them all.")))
    texts += [
        "`simstudy report` prints every cell, and with `--format html` a page to explore."
    ] * bool(topics)
    texts += [f"Left out: {reason}." for reason in omissions(view, "headline")]
    return "\n".join(texts).rstrip("\n")
