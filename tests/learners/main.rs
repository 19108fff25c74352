//! What learners bring: assembly source, EASy68K programs and Atari TOS programs.

#![cfg(all(feature = "cli", feature = "jit"))]

mod board;
mod command;
mod easy68k;
mod gnu_as;
mod graphics;
mod support;
mod tos;
