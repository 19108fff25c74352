//! Messages of the routing family of netlink, whose numbers are in each side's own byte order.

use crate::linux::abi::*;

const HEADER_SIZE: usize = 16;

/// Who wrote the bytes that are to be swapped.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    Guest,
    Host,
}

impl Author {
    fn number<const N: usize>(self, bytes: &[u8]) -> Option<usize> {
        let mut digits: [u8; N] = *bytes.first_chunk()?;
        if self == Author::Host {
            swap_fields(&mut digits, &[N]);
        }
        Some(digits.into_iter().fold(0, |number, digit| number << 8 | usize::from(digit)))
    }
}

/// What an attribute holds.
#[derive(Clone, Copy)]
enum Shape {
    /// Text, or something in network order.
    Bytes,
    /// One number of up to eight bytes, or else an array of 32-bit ones.
    Numbers,
    /// An array of 64-bit numbers.
    Counters,
    Fields(&'static [usize]),
    /// More attributes.
    Nested(Shapes),
}

use Shape::*;

/// The shape of each kind of attribute in one place.
type Shapes = fn(u16) -> Shape;

fn link(kind: u16) -> Shape {
    match kind {
        IFLA_ADDRESS
        | IFLA_BROADCAST
        | IFLA_IFNAME
        | IFLA_QDISC
        | IFLA_IFALIAS
        | IFLA_PHYS_PORT_ID
        | IFLA_PHYS_SWITCH_ID
        | IFLA_PHYS_PORT_NAME
        | IFLA_ALT_IFNAME
        | IFLA_PERM_ADDRESS
        | IFLA_PARENT_DEV_NAME
        | IFLA_PARENT_DEV_BUS_NAME => Bytes,
        IFLA_STATS64 => Counters,
        IFLA_MAP => Fields(&[8, 8, 8, 2]),
        IFLA_LINKINFO | IFLA_PROP_LIST => Nested(|_| Bytes),
        IFLA_XDP => Nested(|_| Numbers),
        IFLA_AF_SPEC => Nested(|_family| {
            Nested(|kind| match kind {
                IFLA_INET6_STATS | IFLA_INET6_ICMP6STATS => Counters,
                IFLA_INET6_TOKEN => Bytes,
                _ => Numbers,
            })
        }),
        _ => Numbers,
    }
}

fn address(kind: u16) -> Shape {
    if matches!(kind, IFA_ADDRESS..=IFA_ANYCAST | IFA_MULTICAST) { Bytes } else { Numbers }
}

fn route(kind: u16) -> Shape {
    match kind {
        RTA_DST | RTA_SRC | RTA_GATEWAY | RTA_PREFSRC | RTA_MULTIPATH => Bytes,
        RTA_VIA => Fields(&[2]),
        RTA_METRICS => Nested(|_| Numbers),
        _ => Numbers,
    }
}

fn neighbour(kind: u16) -> Shape {
    if matches!(kind, NDA_DST | NDA_LLADDR) { Bytes } else { Numbers }
}

/// Turns each whole message into the other side's form. Of a type that is not known here, only
/// the header is swapped.
pub fn swap_messages(mut bytes: &mut [u8], author: Author) {
    while let Some(length @ HEADER_SIZE..) = author.number::<4>(bytes)
        && length <= bytes.len()
    {
        let kind = author.number::<2>(&bytes[4..]).unwrap_or(0) as u16;
        swap_fields(bytes, &[4, 2, 2, 4, 4]);
        let (fields, shapes): (&[usize], Option<Shapes>) = match kind {
            // An error's number comes with the header that caused it.
            NLMSG_ERROR => (&[4, 4, 2, 2, 4, 4], None),
            NLMSG_DONE => (&[4], None),
            RTM_NEWLINK..=RTM_SETLINK => (&[1, 1, 2, 4, 4, 4], Some(link)),
            RTM_NEWADDR..=RTM_GETADDR => (&[1, 1, 1, 1, 4], Some(address)),
            RTM_NEWROUTE..=RTM_GETROUTE => (&[1, 1, 1, 1, 1, 1, 1, 1, 4], Some(route)),
            RTM_NEWNEIGH..=RTM_GETNEIGH => (&[1, 1, 2, 4, 2, 1, 1], Some(neighbour)),
            _ => (&[], None),
        };
        let body = &mut bytes[HEADER_SIZE..length];
        swap_fields(body, fields);
        if let (Some(attributes), Some(shapes)) = (body.get_mut(fields.iter().sum()..), shapes) {
            swap_attributes(attributes, shapes, author);
        }
        bytes = bytes.get_mut(length.next_multiple_of(4)..).unwrap_or_default();
    }
}

fn swap_attributes(mut bytes: &mut [u8], shapes: Shapes, author: Author) {
    const IS_NESTED: u16 = 1 << 15;
    const IN_NETWORK_ORDER: u16 = 1 << 14;
    while let Some(length @ 4..) = author.number::<2>(bytes)
        && length <= bytes.len()
    {
        let kind = author.number::<2>(&bytes[2..]).unwrap_or(0) as u16;
        swap_fields(bytes, &[2, 2]);
        let value = &mut bytes[4..length];
        let swap_each =
            |value: &mut [u8], size| value.chunks_mut(size).for_each(|it| swap_fields(it, &[size]));
        match shapes(kind & !IS_NESTED) {
            _ if kind & IN_NETWORK_ORDER != 0 => {}
            Nested(shapes) => swap_attributes(value, shapes, author),
            Bytes => {}
            _ if kind & IS_NESTED != 0 => {}
            Numbers if value.len() <= 8 => swap_fields(value, &[length - 4]),
            Numbers => swap_each(value, 4),
            Counters => swap_each(value, 8),
            Fields(fields) => swap_fields(value, fields),
        }
        bytes = bytes.get_mut(length.next_multiple_of(4)..).unwrap_or_default();
    }
}
