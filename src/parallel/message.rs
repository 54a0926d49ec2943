//! Typed values as bytes, for the ranks to send each other.

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Anything with serde's two derives.
pub trait Message: Serialize + DeserializeOwned {
    fn encode(&self) -> Vec<u8> {
        postcard::to_allocvec(self).expect("a message has a known length")
    }

    fn decode(bytes: &[u8]) -> Self {
        postcard::from_bytes(bytes).expect("all ranks run the same program")
    }
}

impl<T: Serialize + DeserializeOwned> Message for T {}
