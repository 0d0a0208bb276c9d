//! Chunks in, output out, in the order of the input and on any number of threads.
//!
//! Each thread reads a chunk, works on it, waits for its turn and commits. It works ahead on the
//! guess that the chunk starts at an event, under the cursor that was last committed. The program
//! is pure, so when the guess proves wrong it just does the work again in its turn.

use std::io::{ErrorKind, Write};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};

use memchr::memchr_iter;
use rekind_runtime::Engine;
use rekind_runtime::host::Statistics;

use crate::carry::Carry;
use crate::machine::{Machine, check_types};
use crate::output::Style;
use crate::problem::{Cause, Place, Problem};
use crate::source::{Chunk, Source};
use crate::table::Table;
use crate::worker::{Cursor, Phase, REPORTED_SKIPS, Unplaced, Worker};
use crate::{InputFormat, Job, Mode, Notice, Options, Summary};

/// Runs a job to the end of its input, or to the first problem that is not skipped.
pub fn run(job: Job) -> Summary {
    let Job { engine, options, inputs, output, rejects, notify } = job;
    let came_in = inputs.first().and_then(|input| match input.format {
        InputFormat::Csv => Some(b','),
        InputFormat::Tsv => Some(b'\t'),
        _ => None,
    });
    let shared = Arc::new(Shared {
        keeps_rejects: rejects.is_some(),
        source: Mutex::new(Source::new(inputs, &options)),
        guess: Mutex::new(None),
        turn: Mutex::new(Turn::new(output, rejects, notify)),
        turn_changed: Condvar::new(),
        engine,
        options,
    });
    let mut worker = match check_types(shared.engine.image(), &shared.options).and_then(|()| shared.worker()) {
        Ok(worker) => worker,
        Err(problem) => return Summary { problem: Some(problem), ..Summary::default() },
    };
    lock(&shared.turn).summary.problem = worker.machine.start().err();
    // Threads start only once the input has proved long enough to be worth them.
    let is_parallel = shared.options.threads > 1 && matches!(shared.options.mode, Mode::Map | Mode::Filter);
    let alone = if is_parallel { shared.options.chunk_bytes } else { usize::MAX };
    let mut workers =
        if shared.work(&mut worker, alone, false) { vec![worker] } else { shared.work_on_threads(worker) };
    let mut turn = lock(&shared.turn);
    let finished = turn.finish(workers.first_mut(), Style::new(&shared.options, came_in));
    let mut summary = std::mem::take(&mut turn.summary);
    summary.problem = summary.problem.or(finished.err());
    turn.is_over = true;
    for worker in workers.into_iter().filter(|_| shared.options.statistics) {
        let Statistics { allocations, peak_heap_bytes, leaked_objects } = worker.machine.instance.finish();
        summary.statistics.allocations += allocations;
        summary.statistics.peak_heap_bytes += peak_heap_bytes;
        summary.statistics.leaked_objects += leaked_objects;
    }
    summary
}

/// A panic is passed on to the caller of [`run`], so the other threads need not notice it.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

struct Shared {
    engine: Arc<dyn Engine>,
    options: Options,
    keeps_rejects: bool,
    source: Mutex<Source>,
    /// The cursor after the last chunk that was committed, if that ended with an event.
    guess: Mutex<Option<Cursor>>,
    turn: Mutex<Turn>,
    turn_changed: Condvar,
}

impl Shared {
    fn worker(&self) -> Result<Worker, Problem> {
        Ok(Worker::new(Machine::new(&self.engine, &self.options)?, &self.options, self.keeps_rejects))
    }

    /// Works on chunks until they add up to `budget` bytes. Says whether the run is over.
    fn work(&self, worker: &mut Worker, mut budget: usize, works_ahead: bool) -> bool {
        let (mut buffer, mut is_over) = (Vec::new(), !works_ahead && lock(&self.turn).has_ended());
        while !is_over && budget > 0 {
            let (ticket, chunk) = lock(&self.source).next(&mut buffer);
            let ahead = match &chunk {
                Some(Ok(chunk)) if works_ahead => self.work_ahead(worker, chunk, &buffer[..chunk.length]),
                _ => None,
            };
            let waiting =
                self.turn_changed.wait_while(lock(&self.turn), |turn| turn.ticket != ticket && !turn.has_ended());
            let mut turn = waiting.unwrap_or_else(PoisonError::into_inner);
            match chunk {
                _ if turn.has_ended() => {}
                None => turn.is_over = true,
                Some(Err(problem)) => turn.summary.problem = Some(problem),
                Some(Ok(chunk)) => {
                    budget = budget.saturating_sub(chunk.length);
                    turn.summary.problem = turn.take(worker, &chunk, &buffer[..chunk.length], ahead).err();
                    *lock(&self.guess) = turn.cursor.clone().filter(|_| turn.carry.bytes.is_empty());
                }
            }
            turn.ticket += 1;
            is_over = turn.has_ended();
            drop(turn);
            self.turn_changed.notify_all();
        }
        is_over
    }

    /// The cursor that was guessed, and the cursor after the work.
    fn work_ahead(&self, worker: &mut Worker, chunk: &Chunk, bytes: &[u8]) -> Option<(Cursor, Cursor)> {
        let guess = lock(&self.guess).clone().filter(|guess| guess.file == chunk.file)?;
        let mut after = guess.clone();
        worker.process(bytes, chunk.is_last, &mut after);
        Some((guess, after))
    }

    /// Gives the workers back. After a problem it does not wait for them all, since one may be
    /// waiting for input that never comes.
    fn work_on_threads(self: &Arc<Self>, first: Worker) -> Vec<Worker> {
        let (sender, receiver) = mpsc::channel();
        let first = Arc::new(Mutex::new(Some(first)));
        for _ in 0..self.options.threads {
            let (shared, sender, first) = (self.clone(), sender.clone(), first.clone());
            let work = move || {
                let ready = lock(&first).take();
                let mut worker = ready.or_else(|| {
                    shared.worker().ok().and_then(|mut worker| worker.machine.start().is_ok().then_some(worker))
                })?;
                shared.work(&mut worker, usize::MAX, true);
                Some(worker)
            };
            let spawned =
                std::thread::Builder::new().spawn(move || sender.send(catch_unwind(AssertUnwindSafe(work))).is_ok());
            if spawned.is_err() {
                break;
            }
        }
        drop(sender);
        let mut workers = Vec::new();
        for outcome in receiver {
            workers.extend(outcome.unwrap_or_else(|panic| resume_unwind(panic)));
            if lock(&self.turn).summary.problem.is_some() {
                break;
            }
        }
        // The system gave no thread at all.
        if let Some(mut worker) = lock(&first).take() {
            self.work(&mut worker, usize::MAX, false);
            workers.push(worker);
        }
        workers
    }
}

/// What only the thread whose turn it is may touch.
struct Turn {
    ticket: u64,
    is_over: bool,
    cursor: Option<Cursor>,
    carry: Carry,
    /// The line of the current file that is yet to be committed, and the counts above it.
    line: u64,
    events: u64,
    empty_rows: u64,
    table: Table,
    output: Box<dyn Write + Send>,
    rejects: Option<Box<dyn Write + Send>>,
    notify: Box<dyn FnMut(Notice) + Send>,
    summary: Summary,
}

impl Turn {
    fn new(
        output: Box<dyn Write + Send>,
        rejects: Option<Box<dyn Write + Send>>,
        notify: Box<dyn FnMut(Notice) + Send>,
    ) -> Self {
        Self {
            ticket: 0,
            is_over: false,
            cursor: None,
            carry: Carry::default(),
            line: 1,
            events: 0,
            empty_rows: 0,
            table: Table::default(),
            output,
            rejects,
            notify,
            summary: Summary::default(),
        }
    }

    fn has_ended(&self) -> bool {
        self.is_over || self.summary.problem.is_some()
    }

    /// Commits a chunk, using the work done ahead if its guess was right.
    fn take(
        &mut self,
        worker: &mut Worker,
        chunk: &Chunk,
        bytes: &[u8],
        ahead: Option<(Cursor, Cursor)>,
    ) -> Result<(), Problem> {
        let mut cursor = match self.cursor.take() {
            Some(cursor) if cursor.file == chunk.file => cursor,
            previous => {
                (self.line, self.events, self.carry) = (1, 0, Carry::default());
                Cursor::new(chunk.file.clone(), previous.map(|it| it.layout).unwrap_or_default())
            }
        };
        let taken = if self.carry.bytes.is_empty() {
            let done = ahead.filter(|(guess, _)| *guess == cursor).map(|(_, after)| cursor = after).is_some();
            self.drain(worker, bytes, chunk.is_last, &mut cursor, done)
                .map(|end| self.carry = Carry::new(bytes[end..].to_vec()))
        } else if self.carry.extend(bytes, matches!(cursor.phase, Phase::Header | Phase::Rows(_))) || chunk.is_last {
            let mut joined = std::mem::take(&mut self.carry.bytes);
            self.drain(worker, &joined, chunk.is_last, &mut cursor, false).map(|end| {
                joined.drain(..end);
                self.carry = Carry::new(joined);
            })
        } else {
            Ok(())
        };
        if (chunk.is_last || taken.is_err()) && self.empty_rows > 0 {
            let rows = std::mem::take(&mut self.empty_rows);
            let plural = if rows == 1 { "" } else { "s" };
            (self.notify)(Notice::Note(format!("{}: passed over {rows} empty row{plural}", cursor.file.name)));
        }
        self.cursor = Some(cursor);
        taken
    }

    /// Works through `bytes`, batch by batch, and gives how many were used. If `is_done`, the worker has the first batch.
    fn drain(
        &mut self,
        worker: &mut Worker,
        bytes: &[u8],
        is_last: bool,
        cursor: &mut Cursor,
        mut is_done: bool,
    ) -> Result<usize, Problem> {
        let mut end = 0;
        loop {
            if !std::mem::take(&mut is_done) {
                worker.process(&bytes[end..], is_last, cursor);
            }
            self.commit(worker, &bytes[end..], cursor)?;
            end += worker.batch.consumed;
            if !worker.batch.has_paused {
                return Ok(end);
            }
        }
    }

    fn commit(&mut self, worker: &mut Worker, bytes: &[u8], cursor: &Cursor) -> Result<(), Problem> {
        let (batch, file) = (&mut worker.batch, &cursor.file);
        let (first_line, events) = (self.line, self.events);
        let line = |at: usize| first_line + memchr_iter(file.newline, &bytes[..at.min(bytes.len())]).count() as u64;
        let place = |Unplaced { problem, span, element }| {
            let element = element.map(|before| events + before + 1);
            let place = Place { input: file.name.clone(), line: line(span.start), element };
            let note = (line(span.end) > place.line)
                .then(|| format!("the event starts there, and this is on line {}", line(span.end)));
            Problem { place: Some(place.into()), notes: note.into_iter().chain(problem.notes).collect(), ..problem }
        };
        for note in batch.notes.drain(..) {
            (self.notify)(Notice::Note(format!("{}: {note}", file.name)));
        }
        if let Some(rejects) = self.rejects.as_mut().filter(|_| !batch.rejects.is_empty()) {
            let written = rejects.write_all(&batch.rejects).and_then(|()| rejects.flush());
            written.map_err(|error| Problem::unwritten("the rejects", &error))?;
        }
        self.write(&worker.output.bytes, cursor.layout.style, file.is_live)?;
        let unreported = (REPORTED_SKIPS as u64).saturating_sub(self.summary.skipped);
        for skipped in batch.problems.drain(..).take(unreported as usize) {
            (self.notify)(Notice::Skipped(place(skipped)));
        }
        self.line = line(batch.consumed);
        self.events += batch.events;
        self.empty_rows += batch.empty_rows;
        self.summary.events += batch.events;
        self.summary.skipped += batch.skipped;
        batch.fatal.take().map_or(Ok(()), |fatal| Err(place(fatal)))
    }

    /// If `now`, a table holds nothing back.
    fn write(&mut self, bytes: &[u8], style: Option<Style>, now: bool) -> Result<(), Problem> {
        let table = (style == Some(Style::Table)).then(|| self.table.push(bytes, now));
        let bytes = table.as_ref().map_or(bytes, String::as_bytes);
        self.output.write_all(bytes).and_then(|()| self.output.flush()).map_err(|error| match error.kind() {
            ErrorKind::BrokenPipe => Problem::new(Cause::OutputClosed, "the output was closed"),
            _ => Problem::unwritten("the output", &error),
        })
    }

    /// Writes the last results, in `style` unless the input has settled one.
    fn finish(&mut self, worker: Option<&mut Worker>, style: Style) -> Result<(), Problem> {
        let mut layout = self.cursor.take().map(|cursor| cursor.layout).unwrap_or_default();
        let style = Some(*layout.style.get_or_insert(style));
        let mut finished = Ok(());
        if let Some(worker) = worker.filter(|_| self.summary.problem.is_none()) {
            worker.output.bytes.clear();
            worker.output.layout = layout;
            finished =
                worker.machine.finish(&mut worker.output).and_then(|()| self.write(&worker.output.bytes, style, true));
        }
        finished.and(self.write(&[], style, true))
    }
}
