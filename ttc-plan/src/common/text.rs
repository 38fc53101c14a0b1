//! Formatting for `const fn`s, so that a message is written once for compile time and run time.

/// A string of at most `N` bytes. What does not fit is dropped.
#[derive(Clone, Copy, Debug)]
pub struct Text<const N: usize> {
    bytes: [u8; N],
    len: usize,
}

impl<const N: usize> Text<N> {
    pub(crate) const EMPTY: Self = Self { bytes: [0; N], len: 0 };

    const fn byte(&mut self, byte: u8) {
        if self.len < N {
            self.bytes[self.len] = byte;
            self.len += 1;
        }
    }

    const fn number(&mut self, number: usize) {
        if number >= 10 {
            self.number(number / 10);
        }
        self.byte(b'0' + (number % 10) as u8);
    }

    /// Appends `template`, with each `#` replaced by the next of `numbers`, and each `@` by `word`.
    pub(crate) const fn fill(&mut self, template: &str, word: &str, mut numbers: &[usize]) {
        let mut template = template.as_bytes();
        while let [byte, rest @ ..] = template {
            match (*byte, numbers) {
                (b'#', [number, others @ ..]) => {
                    self.number(*number);
                    numbers = others;
                }
                (b'@', _) if !word.is_empty() => self.fill(word, "", &[]),
                (byte, _) => self.byte(byte),
            }
            template = rest;
        }
    }

    /// Appends a line of `name` followed by `numbers`, separated by spaces.
    pub(crate) const fn line(&mut self, name: &str, mut numbers: &[usize]) {
        self.fill(name, "", &[]);
        while let [number, rest @ ..] = numbers {
            self.fill(" #", "", &[*number]);
            numbers = rest;
        }
        self.byte(b'\n');
    }

    /// The text so far.
    pub const fn as_str(&self) -> &str {
        match std::str::from_utf8(self.bytes.split_at(self.len).0) {
            Ok(text) => text,
            Err(_) => "",
        }
    }
}
