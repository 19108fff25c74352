//! What was written against release 0.1.0, or stored by it, still works.
//!
//! Nothing here follows the product: a test that fails means that the product broke a promise.
//! `c/` and `stored/` are copies from the release, and never change.

mod api;
mod c;
mod command;
mod sample;
mod stored;
