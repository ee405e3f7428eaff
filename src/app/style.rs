//! Fonts, spacing and the two themes.

use egui::{Color32, CornerRadius, FontFamily, FontId, Stroke, TextStyle, vec2};

use crate::figure::{self, Tone};

pub(super) const ICON: &str = include_str!("../../assets/icon.svg");

/// The size of text in plots.
pub(super) const PLOT_TEXT: f32 = 11.5;
/// The height of a control, and of a row in a list.
pub(super) const ROW: f32 = 22.0;

pub(super) fn bold(size: f32) -> FontId {
    FontId::new(size, FontFamily::Name("bold".into()))
}

pub(super) fn theme(ui: &egui::Ui) -> figure::Theme {
    if ui.visuals().dark_mode { figure::Theme::Dark } else { figure::Theme::Light }
}

pub(super) fn color32(figure::Color([red, green, blue, alpha]): figure::Color) -> Color32 {
    Color32::from_rgba_unmultiplied(red, green, blue, alpha)
}

pub(super) fn tone(ui: &egui::Ui, tone: Tone) -> Color32 {
    color32(theme(ui).color(tone))
}

/// The fill of the main button, under white text in both themes.
pub(super) const ACCENT: Color32 = Color32::from_rgb(0x0b, 0x6a, 0xa8);

pub(super) fn install(ctx: &egui::Context) {
    let mut fonts = egui::FontDefinitions::default();
    let fallbacks = fonts.families.get(&FontFamily::Proportional).cloned().unwrap_or_default();
    let semibold: &[u8] = include_bytes!("../../assets/fonts/Inter-SemiBold.otf");
    for (name, family, bytes) in
        [("regular", FontFamily::Proportional, figure::FONT), ("bold", bold(1.0).family, semibold)]
    {
        fonts.font_data.insert(name.into(), egui::FontData::from_static(bytes).into());
        fonts.families.insert(family, [name.to_owned()].into_iter().chain(fallbacks.clone()).collect());
    }
    ctx.set_fonts(fonts);
    ctx.options_mut(|options| options.fallback_theme = egui::Theme::Light);
    ctx.all_styles_mut(|style| {
        let regular = FontId::proportional;
        style.text_styles.extend([
            (TextStyle::Body, regular(13.0)),
            (TextStyle::Button, regular(13.0)),
            (TextStyle::Small, regular(11.5)),
            (TextStyle::Heading, bold(16.0)),
        ]);
        style.spacing.item_spacing = vec2(6.0, 5.0);
        style.spacing.button_padding = vec2(7.0, 3.0);
        style.spacing.interact_size.y = ROW;
        style.spacing.tooltip_width = 340.0;
        style.spacing.combo_height = 360.0;
        style.spacing.scroll = egui::style::ScrollStyle { bar_width: 7.0, ..egui::style::ScrollStyle::solid() };
        style.interaction.selectable_labels = false;
        colour(&mut style.visuals);
    });
}

fn colour(visuals: &mut egui::Visuals) {
    let theme = if visuals.dark_mode { figure::Theme::Dark } else { figure::Theme::Light };
    let pick = |light: u32, dark: u32| {
        let [_, red, green, blue] = if theme == figure::Theme::Dark { dark } else { light }.to_be_bytes();
        Color32::from_rgb(red, green, blue)
    };
    let tone = |tone| color32(theme.color(tone));
    let border = pick(0xd3d8df, 0x363d48);
    visuals.panel_fill = pick(0xf4f6f8, 0x1c2027);
    visuals.window_fill = pick(0xfafbfc, 0x21262e);
    visuals.window_stroke = Stroke::new(1.0, border);
    visuals.extreme_bg_color = tone(Tone::Background);
    visuals.faint_bg_color = pick(0xeef1f4, 0x232830);
    visuals.weak_text_color = Some(tone(Tone::WeakText));
    visuals.hyperlink_color = tone(Tone::Cleaned);
    visuals.warn_fg_color = pick(0x8f5b00, 0xf0b849);
    visuals.error_fg_color = pick(0xb3261e, 0xff8f85);
    visuals.selection.bg_fill = pick(0xcde4f5, 0x1d4a6b);
    visuals.selection.stroke = Stroke::new(1.0, pick(0x084f7f, 0xd6ecfb));
    let widgets = &mut visuals.widgets;
    let states = [
        (&mut widgets.noninteractive, visuals.panel_fill, border),
        (&mut widgets.inactive, pick(0xe6eaef, 0x2e353f), border),
        (&mut widgets.hovered, pick(0xd9e0e8, 0x3a434f), pick(0x9aa5b3, 0x5b6675)),
        (&mut widgets.active, pick(0xc9d3de, 0x46515f), tone(Tone::Cleaned)),
        (&mut widgets.open, pick(0xd9e0e8, 0x3a434f), border),
    ];
    for (state, fill, outline) in states {
        (state.bg_fill, state.weak_bg_fill, state.bg_stroke) = (fill, fill, Stroke::new(1.0, outline));
        (state.corner_radius, state.expansion) = (CornerRadius::same(3), 0.0);
        state.fg_stroke.color = tone(Tone::Text);
    }
}
