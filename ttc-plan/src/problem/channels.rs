//! A scale and an offset for each index along one axis.

use super::shape::Shape;
use crate::common::invalid::{Argument, InvalidArgument};
use crate::common::{List, items};

/// B = `scale[c]` * A + `offset[c]`, where c counts along an axis of A, after any flip.
///
/// The writers take a list of one number for all channels. Only lists that are given to a run may be so short: a call's
/// check refuses them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Channels {
    /// The axis of A.
    pub axis: usize,
    /// The size of one coefficient, which has the type that the arithmetic is done in, or that of its real part.
    pub width: usize,
    /// The bytes of the scales. `None` is all ones.
    pub scale: Option<List<u8>>,
    /// The bytes of the offsets. `None` adds nothing.
    pub offset: Option<List<u8>>,
}

impl Channels {
    /// Validates the axis and the lists' lengths against a valid shape.
    pub(crate) const fn check(&self, shape: &Shape) -> Result<(), InvalidArgument> {
        let size = items(&shape.size);
        if self.axis >= size.len() {
            let message = "`@` is #, but `size` has # axes; they count from 0";
            return Err(InvalidArgument::new(Argument::ChannelAxis, message, &[self.axis, size.len()]));
        }
        let (lists, mut k) = ([(&self.scale, Argument::Scale), (&self.offset, Argument::Offset)], 0);
        while k < lists.len() {
            if let (Some(bytes), argument) = lists[k]
                && items(bytes).len() / self.width != size[self.axis]
            {
                let message = "`@` has # numbers, but axis # has # channels; give one number a channel";
                let numbers = [items(bytes).len() / self.width, self.axis, size[self.axis]];
                return Err(InvalidArgument::new(argument, message, &numbers));
            }
            k += 1;
        }
        Ok(())
    }

    /// How the channels lie along B.
    pub fn order(&self, shape: &Shape) -> ChannelOrder {
        let strides = shape.strides().b;
        let own = strides[self.axis];
        let faster = shape.size.iter().zip(strides).filter(|(_, stride)| stride.unsigned_abs() < own.unsigned_abs());
        ChannelOrder {
            count: shape.size[self.axis],
            repeats: faster.map(|(extent, _)| extent).product(),
            backwards: own < 0,
        }
    }
}

/// How the channels follow one another, with B's elements counted in the order of their addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChannelOrder {
    /// The number of channels.
    pub count: usize,
    /// How many elements in a row have the same channel.
    pub repeats: usize,
    /// Whether the last channel comes first.
    pub backwards: bool,
}
