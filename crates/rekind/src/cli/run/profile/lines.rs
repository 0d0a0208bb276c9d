//! Numbers the lines of the user's source on which some site starts.

use rekind_frontend::{FileId, Source};
use rekind_runtime::profile::LineId;

use crate::driver::SiteTable;

/// A line of one of the program's files.
pub struct Line {
    pub source: Source,
    /// The line's number within its file, counted from 1.
    pub number: usize,
}

impl Line {
    pub fn text(&self) -> &str {
        &self.source.text[self.source.line_range(self.number)]
    }
}

/// The lines that a profile counts by, in the order of the source.
pub struct LineTable {
    lines: Vec<Line>,
    by_site: Vec<LineId>,
}

impl LineTable {
    pub fn new(sites: &SiteTable) -> LineTable {
        let spans = sites.spans();
        let mut sites_in_order: Vec<usize> = (0..spans.len()).collect();
        sites_in_order.sort_unstable_by_key(|&site| spans[site]);

        // Finding a position takes time in proportion to its column, so it is done only once for each line.
        let mut table = LineTable { lines: Vec::new(), by_site: vec![LineId(0); spans.len()] };
        let mut end_of_last_line: Option<(FileId, usize)> = None;
        for site in sites_in_order {
            let span = spans[site];
            if end_of_last_line.is_none_or(|end| (span.file, span.start as usize) > end) {
                let source = sites.sources[span.file].clone();
                let number = source.position(span.start).line;
                end_of_last_line = Some((span.file, source.line_range(number).end));
                table.lines.push(Line { source, number });
            }
            table.by_site[site] = LineId(table.lines.len() as u32 - 1);
        }
        table
    }

    pub fn count(&self) -> usize {
        self.lines.len()
    }

    /// Returns the line of each site.
    pub fn by_site(&self) -> &[LineId] {
        &self.by_site
    }

    pub fn iter(&self) -> impl Iterator<Item = (LineId, &Line)> {
        (0..).map(LineId).zip(&self.lines)
    }
}
