//! Enums whose values are chosen by name.

/// Defines enums with `NAMES`, `parse` and `name`. In the second form each choice also has a `definition`.
macro_rules! choices {
    ($($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal),+ })+) => {$(
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $(#[doc = concat!("`", $text, "`")] $variant),+
        }

        impl $name {
            /// Every choice's name.
            pub const NAMES: &[&str] = &[$($text),+];

            /// The choice with this name. Case is ignored, and `_` stands for `-`.
            pub fn parse(text: &str) -> std::result::Result<Self, String> {
                match text.to_lowercase().replace('_', "-").as_str() {
                    $($text => Ok(Self::$variant),)+
                    _ => Err(format!("one of {}", Self::NAMES.join(", "))),
                }
            }

            /// The name that [`Self::parse`] takes.
            #[allow(dead_code)] // Only some choices are ever shown.
            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }
        }
    )+};
    ($(#[$doc:meta])* $name:ident: $definition:ty { $($variant:ident = $text:literal => $value:expr,)+ }) => {
        choices! { $(#[$doc])* $name { $($variant = $text),+ } }

        impl $name {
            pub(crate) fn definition(self) -> $definition {
                match self {
                    $(Self::$variant => &$value,)+
                }
            }
        }
    };
}
pub(crate) use choices;
