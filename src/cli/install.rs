//! What `cargo install` cannot put in place: shell completions, and an entry in the application menu.

use clap::CommandFactory;

use super::arguments::Arguments;
use super::terminal::print;
use crate::{Error, Result, formats};

pub(super) fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "limpid", &mut script);
    print(&String::from_utf8_lossy(&script).replace('\t', "    "))
}

pub(super) fn desktop_entry() -> Result<()> {
    let data = dirs::data_dir().filter(|_| cfg!(all(unix, not(target_os = "macos"))));
    let data = data.ok_or_else(|| {
        Error::input("this system has no folder for desktop entries", "Make a shortcut to limpid instead.")
    })?;
    let program = std::env::current_exe().map_err(|error| Error::io("find", "limpid".as_ref(), &error))?;
    // A menu does not search the folder that cargo installs to, so the entry gets the whole path, quoted by its rules.
    let escape = |letter: char| match letter {
        '"' | '`' | '$' => format!(r"\\{letter}"),
        '\\' => r"\\\\".into(),
        '%' => "%%".into(),
        _ => letter.into(),
    };
    let command = format!("Exec=\"{}\"", program.to_string_lossy().chars().map(escape).collect::<String>());
    let entry = include_str!("../../assets/limpid.desktop").replace("Exec=limpid", &command);
    for (name, text) in [
        ("applications/limpid.desktop", &*entry),
        ("icons/hicolor/scalable/apps/limpid.svg", include_str!("../../assets/icon.svg")),
    ] {
        let path = data.join(name);
        path.parent()
            .map_or(Ok(()), std::fs::create_dir_all)
            .map_err(|error| Error::io("create the folder of", &path, &error))?;
        formats::write_safely(&path, true, |file| file.write_all(text.as_bytes()))?;
        print(&format!("Wrote {}", path.display()))?;
    }
    Ok(())
}
