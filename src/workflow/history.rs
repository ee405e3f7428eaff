//! Labelled undo and redo.

/// How many edits can be undone. Each holds a description of the work, never samples.
const MOST_EDITS: usize = 200;

#[derive(Clone, Debug, Default)]
pub(crate) struct History<T> {
    now: T,
    past: Vec<(String, T)>,
    future: Vec<(String, T)>,
    /// Whether the last edit is still going on, as during a drag.
    open: bool,
}

impl<T: Clone + PartialEq> History<T> {
    pub fn new(now: T) -> Self {
        Self { now, past: Vec::new(), future: Vec::new(), open: false }
    }

    pub fn now(&self) -> &T {
        &self.now
    }

    /// Edits with one label count as one until [`Self::close`].
    pub fn edit(&mut self, label: &str, change: impl FnOnce(&mut T)) {
        let before = self.now.clone();
        change(&mut self.now);
        if self.now == before {
            return;
        }
        if !(self.open && self.undo_label() == Some(label)) {
            self.past.push((label.into(), before));
            self.past.drain(..self.past.len().saturating_sub(MOST_EDITS));
        }
        self.future.clear();
        self.open = true;
    }

    pub fn close(&mut self) {
        self.open = false;
    }

    pub fn undo_label(&self) -> Option<&str> {
        self.past.last().map(|(label, _)| label.as_str())
    }

    pub fn redo_label(&self) -> Option<&str> {
        self.future.last().map(|(label, _)| label.as_str())
    }

    pub fn undo(&mut self) {
        self.open = false;
        self.future.extend(self.past.pop().map(|(label, then)| (label, std::mem::replace(&mut self.now, then))));
    }

    /// Takes back the last edit for good, if what was before it `fits`.
    pub fn retract(&mut self, fits: impl FnOnce(&T) -> bool) -> bool {
        self.open = false;
        self.past.pop_if(|(_, then)| fits(then)).map(|(_, then)| self.now = then).is_some()
    }

    pub fn redo(&mut self) {
        self.open = false;
        self.past.extend(self.future.pop().map(|(label, then)| (label, std::mem::replace(&mut self.now, then))));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_drag_undoes_as_one_edit_and_a_new_edit_ends_redo() {
        let mut history = History::new(0);
        (1..=3).for_each(|value| history.edit("drag", |now| *now = value));
        history.close();
        history.edit("drag", |now| *now = 9);
        history.undo();
        assert_eq!(*history.now(), 3);
        history.undo();
        assert_eq!((*history.now(), history.undo_label()), (0, None));
        history.redo();
        history.edit("type", |now| *now += 1);
        assert_eq!((*history.now(), history.redo_label()), (4, None));
    }
}
