//! The source of the standard library.

/// The name and the source of each library module, in dependency order.
///
/// The first is the prelude, whose names need no qualifier. A module also holds the
/// [primitives](crate::primitive) that are qualified by its name, so one that has nothing else has no source.
///
/// The prelude declares every type of the library and uses no other module, so a program needs only the modules that
/// it names, and those that they name.
pub const MODULES: &[(&str, &str)] = &[
    ("Prelude", include_str!("../std/prelude.rk")),
    ("Int", include_str!("../std/Int.rk")),
    ("Float", include_str!("../std/Float.rk")),
    ("String", ""),
    ("Map", include_str!("../std/Map.rk")),
    ("List", include_str!("../std/List.rk")),
    ("Array", include_str!("../std/Array.rk")),
    ("Dict", include_str!("../std/Dict.rk")),
    ("Option", include_str!("../std/Option.rk")),
    ("Result", include_str!("../std/Result.rk")),
    ("Json", ""),
    ("Regex", ""),
    ("Time", ""),
];
