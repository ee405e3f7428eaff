//! Reads neighbouring signals together. One signal has so few bytes in a record that a system call for each would
//! take longer than all the rest, and whoever reads one channel soon reads the next.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use crate::Result;
use crate::formats::file::DataFile;
use crate::formats::stored::{Stored, WORTH_SKIPPING};
use crate::recording::{SampleSource, Samples};

const TILE_BYTES: usize = 1 << 18;
const MOST_CACHED_BYTES: usize = 128 << 20;

/// A band of bytes out of each of some records.
type Tile = Arc<Vec<u8>>;

pub(super) struct Tiles {
    file: DataFile,
    offset: u64,
    record_bytes: usize,
    records: usize,
    /// Where each band starts in a record, and where the last one ends.
    edges: Vec<usize>,
    records_in_tile: usize,
    capacity: usize,
    cache: Mutex<Cache>,
}

#[derive(Default)]
struct Cache {
    /// By band and first record, each with the time of its last use.
    tiles: HashMap<(usize, usize), (u64, Tile)>,
    time: u64,
}

impl Tiles {
    /// `sizes` are the bytes of each signal in a record.
    pub fn new(file: DataFile, offset: u64, sizes: impl Iterator<Item = usize> + Clone, records: usize) -> Arc<Self> {
        let record_bytes = sizes.clone().sum();
        // Each thread may go through a whole channel, and its band must still be there for the next one.
        let bands_held = rayon::current_num_threads() + 1;
        let width = if record_bytes <= WORTH_SKIPPING {
            record_bytes
        } else {
            (MOST_CACHED_BYTES / bands_held / records).min(WORTH_SKIPPING)
        };
        let (mut edges, mut end) = (vec![0], 0);
        for size in sizes {
            if end + size > edges[edges.len() - 1] + width && end > edges[edges.len() - 1] {
                edges.push(end);
            }
            end += size;
        }
        edges.push(end);
        let records_in_tile = TILE_BYTES / width.max(1);
        let capacity =
            (bands_held * records.div_ceil(records_in_tile)).max(4 * edges.len()).min(MOST_CACHED_BYTES / TILE_BYTES);
        Arc::new(Self {
            file,
            offset,
            record_bytes,
            records,
            edges,
            records_in_tile,
            capacity,
            cache: Mutex::default(),
        })
    }

    /// A signal's samples, read through the tiles if it shares its band.
    pub fn samples(self: &Arc<Self>, stored: Stored) -> Samples {
        let start = (stored.offset - self.offset) as usize;
        let next = self.edges.partition_point(|&edge| edge <= start);
        let band = self.edges[next - 1]..self.edges[next];
        if band.len() == stored.per_record * stored.encoding.size() {
            return Samples::from_source(stored);
        }
        Samples::from_source(Tiled { tiles: self.clone(), within: start - band.start, band, stored })
    }

    fn tile(&self, band: &Range<usize>, first: usize) -> Result<Tile> {
        let lock = || self.cache.lock().unwrap_or_else(PoisonError::into_inner);
        let mut cache = lock();
        cache.time += 1;
        let (key, now) = ((band.start, first), cache.time);
        if let Some((used, tile)) = cache.tiles.get_mut(&key) {
            *used = now;
            return Ok(tile.clone());
        }
        let is_full = cache.tiles.len() >= self.capacity;
        let oldest =
            is_full.then(|| cache.tiles.iter().min_by_key(|(_, (used, _))| *used).map(|(&key, _)| key)).flatten();
        let mut bytes = oldest.and_then(|key| Arc::into_inner(cache.tiles.remove(&key)?.1)).unwrap_or_default();
        drop(cache);

        bytes.resize(self.records_in_tile.min(self.records - first) * band.len(), 0);
        let piece = if band.len() == self.record_bytes { bytes.len() } else { band.len() };
        for (record, piece) in (first..).zip(bytes.chunks_mut(piece)) {
            self.file.read_at(self.offset + record as u64 * self.record_bytes as u64 + band.start as u64, piece)?;
        }
        let tile = Arc::new(bytes);
        lock().tiles.insert(key, (now, tile.clone()));
        Ok(tile)
    }
}

struct Tiled {
    tiles: Arc<Tiles>,
    band: Range<usize>,
    /// Where in the band the signal starts.
    within: usize,
    stored: Stored,
}

impl SampleSource for Tiled {
    fn len(&self) -> usize {
        self.stored.len
    }

    fn read(&self, start: usize, mut out: &mut [f64]) -> Result<()> {
        let Stored { per_record, encoding, scale, .. } = self.stored;
        let (mut record, mut skipped) = (start / per_record, start % per_record);
        while !out.is_empty() {
            let index = record % self.tiles.records_in_tile;
            let tile = self.tiles.tile(&self.band, record - index)?;
            for bytes in tile.chunks(self.band.len()).skip(index) {
                let count = out.len().min(per_record - skipped);
                let Some(values) = out.split_off_mut(..count).filter(|values| !values.is_empty()) else { break };
                encoding.decode(&bytes[self.within + skipped * encoding.size()..], encoding.size(), scale, values);
                (record, skipped) = (record + 1, 0);
            }
        }
        Ok(())
    }
}
