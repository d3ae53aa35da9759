//! What a rescue may do, beyond giving steps other machines, orders and times.

/// From the mildest to the gravest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Remedy {
    /// A step that has no room on the grid leaves it.
    OffGrid,
    Buffer,
    Casting,
    Postponement,
    Wait,
    /// A ladle that is ready is cast before one that is late.
    Swap,
    /// A casting leaves its pin.
    UnpinCasting,
    /// A step leaves its pin or the frozen zone.
    Unpin,
    Gap,
    Break,
}

impl Remedy {
    /// The remedies that a caller lists, by the names that users know. The others are always allowed.
    pub const NAMED: [(&str, Self); 7] = [
        ("buffer", Self::Buffer),
        ("casting", Self::Casting),
        ("postponement", Self::Postponement),
        ("wait", Self::Wait),
        ("swap", Self::Swap),
        ("gap", Self::Gap),
        ("break", Self::Break),
    ];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Remedies(u16);

impl Remedies {
    #[inline]
    pub fn has(self, remedy: Remedy) -> bool {
        self.0 & 1 << remedy as u16 != 0
    }

    pub fn with(self, remedy: Remedy) -> Self {
        Self(self.0 | 1 << remedy as u16)
    }

    pub fn without(self, remedy: Remedy) -> Self {
        Self(self.0 & !(1 << remedy as u16))
    }
}

impl FromIterator<Remedy> for Remedies {
    fn from_iter<I: IntoIterator<Item = Remedy>>(remedies: I) -> Self {
        remedies.into_iter().fold(Self::default(), Self::with)
    }
}
