//! Reads a pipe on a thread of its own, so that a wait for its bytes can end at a deadline.
//!
//! A read from a pipe gives only a little, and the next may never return. With a deadline, many reads can be gathered
//! into one chunk, and yet a bad event is reported soon if the writer pauses after it.

use std::io::{self, Cursor, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::time::Instant;
use std::{mem, thread};

use crate::Reader;
use crate::decode::read_uninterrupted;

/// The most bytes that one read asks for. It is what a pipe holds on Linux.
const MAX_BLOCK_BYTES: usize = 64 << 10;

/// The number of blocks by which the thread may be ahead.
const MAX_WAITING_BLOCKS: usize = 16;

/// The receiving end of a thread that reads an input.
pub struct ReadAhead {
    /// The outcome of each read. An empty block is the end of the input.
    blocks: Receiver<io::Result<Vec<u8>>>,
    current_block: Cursor<Vec<u8>>,
}

impl ReadAhead {
    /// Moves `reader` to a new thread, and leaves an empty one in its place. If the system gives no thread, it returns
    /// `None` and leaves the reader as it is.
    pub fn start(reader: &mut Reader) -> Option<Self> {
        let (reader_sender, reader_receiver) = mpsc::channel();
        let (block_sender, blocks) = mpsc::sync_channel(MAX_WAITING_BLOCKS);
        let run = move || {
            if let Ok(reader) = reader_receiver.recv() {
                send_blocks(reader, &block_sender);
            }
        };
        thread::Builder::new().spawn(run).ok()?;
        reader_sender.send(mem::replace(reader, Box::new(io::empty()))).expect("the thread waits for its reader");
        Some(Self { blocks, current_block: Cursor::default() })
    }

    /// Reads as [`Read::read`] does, or returns `None` if nothing has arrived by the deadline.
    pub fn read(&mut self, buffer: &mut [u8], deadline: Option<Instant>) -> Option<io::Result<usize>> {
        if self.current_block.position() == self.current_block.get_ref().len() as u64 {
            let received = match deadline {
                Some(deadline) => self.blocks.recv_timeout(deadline.saturating_duration_since(Instant::now())),
                None => self.blocks.recv().map_err(RecvTimeoutError::from),
            };
            match received {
                Ok(Ok(block)) => self.current_block = Cursor::new(block),
                Ok(Err(error)) => return Some(Err(error)),
                Err(RecvTimeoutError::Disconnected) => panic!("the thread that reads ahead has panicked"),
                Err(RecvTimeoutError::Timeout) => return None,
            }
        }
        Some(self.current_block.read(buffer))
    }
}

/// Sends the outcome of each read, until the input ends, a read fails, or nobody listens any more.
fn send_blocks(mut reader: Reader, blocks: &SyncSender<io::Result<Vec<u8>>>) {
    let mut buffer = vec![0; MAX_BLOCK_BYTES];
    loop {
        let outcome = read_uninterrupted(&mut reader, &mut buffer);
        let is_last = matches!(outcome, Ok(0) | Err(_));
        if blocks.send(outcome.map(|length| buffer[..length].to_vec())).is_err() || is_last {
            return;
        }
    }
}
