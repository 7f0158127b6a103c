//! Names become these at load, so that handling an event hashes no strings.

macro_rules! id {
    ($(#[$doc:meta])* $visibility:vis $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        $visibility struct $name(u32);

        impl $name {
            /// The id of the item at this place in its list. Every such list has a bound far below `u32::MAX`.
            pub(crate) fn at(index: usize) -> Self {
                Self(index as u32)
            }

            /// The ids of a list of this length.
            pub(crate) fn all(count: usize) -> impl Iterator<Item = Self> {
                (0..count).map(Self::at)
            }

            /// The item's place in its list.
            $visibility fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl<T> std::ops::Index<$name> for Vec<T> {
            type Output = T;

            fn index(&self, id: $name) -> &T {
                &self[id.index()]
            }
        }

        impl<T> std::ops::IndexMut<$name> for Vec<T> {
            fn index_mut(&mut self, id: $name) -> &mut T {
                &mut self[id.index()]
            }
        }
    };
}

id! {
    /// A device's place in [`Station::units`](crate::Station::units). A reload may change it.
    pub DeviceId
}
id!(pub(crate) MirrorId);
id!(pub(crate) PointId);
id!(pub(crate) RuleId);
id!(pub(crate) ScriptId);
id!(pub(crate) SensorId);
id! {
    /// Signals are in dependency order: one reads only those with lower ids.
    pub(crate) SignalId
}
