//! The keyboard. The keys follow MNE's browser.

use egui::{Key, KeyboardShortcut, Modifiers};

use super::Workbench;
use super::action::{Action, Edit, Look, Outbox};
use super::dialogs::{Dialog, Purpose};

pub(super) const OPEN: KeyboardShortcut = KeyboardShortcut::new(Modifiers::COMMAND, Key::O);
pub(super) const SAVE: KeyboardShortcut = KeyboardShortcut::new(Modifiers::COMMAND, Key::S);
pub(super) const EXPORT: KeyboardShortcut = KeyboardShortcut::new(Modifiers::COMMAND, Key::E);
pub(super) const UNDO: KeyboardShortcut = KeyboardShortcut::new(Modifiers::COMMAND, Key::Z);
pub(super) const REDO: KeyboardShortcut = KeyboardShortcut::new(Modifiers::COMMAND.plus(Modifiers::SHIFT), Key::Z);
const APPLY: KeyboardShortcut = KeyboardShortcut::new(Modifiers::COMMAND, Key::Enter);

/// How much one press changes the gain or the length of the page.
pub(super) const STEP: f64 = 1.5;

pub(super) const HELP: &[(&str, &str)] = &[
    ("Drag on the traces", "Mark a noise interval; drag its edge to resize, its body to move"),
    ("Click on the traces", "Choose the channel for the lower views; select an interval"),
    ("Delete", "Remove the selected interval"),
    ("← →", "A quarter page; with Shift, a whole page"),
    ("Ctrl+wheel, pinch", "Zoom time at the pointer"),
    ("Home, End", "A shorter, a longer page"),
    ("Horizontal wheel, middle drag", "Pan; so does a drag in the overview"),
    ("+ −", "Gain"),
    ("Wheel, ↑ ↓", "Scroll the channels"),
    ("Page Up, Page Down", "More, fewer channels"),
    ("Ctrl+Enter", "Apply the method"),
    ("Ctrl+O, Ctrl+S, Ctrl+E", "Open, save the work, export"),
    ("Ctrl+Z, Ctrl+Shift+Z", "Undo, redo"),
    ("Esc", "Cancel or deselect"),
    ("?", "This list"),
];

pub(super) fn handle(ctx: &egui::Context, workbench: &Workbench, out: &mut Outbox) {
    if !workbench.dialogs.is_empty() {
        return;
    }
    let (typing, in_menu) = (ctx.egui_wants_keyboard_input(), egui::Popup::is_any_open(ctx));
    ctx.input_mut(|input| {
        if input.consume_shortcut(&OPEN) {
            out.push(Action::Pick(Purpose::Open));
        }
        if !typing && input.key_pressed(Key::Questionmark) {
            out.push(Dialog::Keys);
        }
        if !typing && !in_menu && input.key_pressed(Key::Escape) {
            out.push(match &workbench.session {
                _ if workbench.activity().is_some() => Action::Cancel,
                Some(session) if session.similar.is_some() => Edit::DismissProposals.into(),
                _ => Edit::SelectInterval(None).into(),
            });
        }
        let Some(session) = &workbench.session else { return };
        if input.consume_shortcut(&SAVE) {
            out.push(Action::Save(None));
        }
        if input.consume_shortcut(&EXPORT) {
            out.push(Dialog::export(session));
        }
        if input.consume_shortcut(&APPLY) {
            out.push(Edit::Apply);
        }
        if typing || in_menu {
            return;
        }
        // Redo first, since a shortcut also matches when Shift is held besides.
        if input.consume_shortcut(&REDO) || input.consume_key(Modifiers::COMMAND, Key::Y) {
            out.push(Edit::Redo);
        }
        if input.consume_shortcut(&UNDO) {
            out.push(Edit::Undo);
        }
        for event in &input.events {
            let &egui::Event::Key { key, pressed: true, modifiers, .. } = event else { continue };
            let pages = if modifiers.shift { 1.0 } else { 0.25 };
            match key {
                _ if modifiers.command => {}
                Key::ArrowLeft => out.push(Look::Pan(-pages)),
                Key::ArrowRight => out.push(Look::Pan(pages)),
                Key::ArrowUp => out.push(Look::ScrollRows(-1)),
                Key::ArrowDown => out.push(Look::ScrollRows(1)),
                Key::PageUp => out.push(Look::AddRows(1)),
                Key::PageDown => out.push(Look::AddRows(-1)),
                Key::Home => out.push(Look::Zoom { factor: 1.0 / STEP, about: None }),
                Key::End => out.push(Look::Zoom { factor: STEP, about: None }),
                Key::Plus | Key::Equals => out.push(Look::Gain(STEP)),
                Key::Minus => out.push(Look::Gain(1.0 / STEP)),
                Key::Delete | Key::Backspace => {
                    out.actions.extend(session.selected_interval.map(|index| Edit::DeleteInterval(index).into()))
                }
                _ => {}
            }
        }
    });
}
