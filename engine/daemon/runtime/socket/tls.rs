//! TLS over a TCP stream, with calls that never wait, as a plain socket has.

use std::cell::{Cell, RefCell};
use std::io::{self, Read, Write};
use std::path::Path;
use std::sync::Arc;

use airlogic_core::device::Tls;
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, ServerName};
use rustls::{ClientConfig, ClientConnection, RootCertStore};
use tokio::net::TcpStream;

use super::{closed, unless_blocked};
use crate::pem;

pub struct TlsStream {
    pub stream: TcpStream,
    tls: RefCell<ClientConnection>,
    /// How many bytes have been encrypted, and not yet reported as sent.
    in_flight: Cell<usize>,
}

impl TlsStream {
    pub async fn handshake(stream: TcpStream, host: &str, settings: Tls) -> io::Result<Self> {
        let config = tokio::task::spawn_blocking(move || configure(&settings)).await??;
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let mut tls = ClientConnection::new(Arc::new(config), name).map_err(failed)?;
        while tls.is_handshaking() || tls.wants_write() {
            if tls.wants_write() {
                stream.writable().await?;
                unless_blocked(flush(&mut tls, &stream))?;
            } else {
                stream.readable().await?;
                unless_blocked(fill(&mut tls, &stream))?;
            }
        }
        Ok(Self { stream, tls: tls.into(), in_flight: Cell::new(0) })
    }

    pub async fn readable(&self) -> io::Result<()> {
        // It wants no more while it holds bytes that we have not taken.
        let is_drained = self.tls.borrow().wants_read();
        if is_drained { self.stream.readable().await } else { Ok(()) }
    }

    pub fn receive(&self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut tls = self.tls.borrow_mut();
        if tls.wants_read() {
            fill(&mut tls, &self.stream)?;
        }
        tls.reader().read(buffer)
    }

    /// Bytes count as sent only once the socket has taken all that they became, so that a backlog
    /// shows. Until then, the caller must offer the same bytes again.
    pub fn send(&self, bytes: &[u8]) -> io::Result<usize> {
        let mut tls = self.tls.borrow_mut();
        if self.in_flight.get() == 0 {
            self.in_flight.set(tls.writer().write(bytes)?);
        }
        flush(&mut tls, &self.stream)?;
        Ok(self.in_flight.take())
    }
}

fn fill(tls: &mut ClientConnection, stream: &TcpStream) -> io::Result<()> {
    if tls.read_tls(&mut Impatient(stream))? == 0 {
        return Err(closed());
    }
    tls.process_new_packets().map(drop).map_err(failed)
}

fn flush(tls: &mut ClientConnection, stream: &TcpStream) -> io::Result<()> {
    while tls.wants_write() {
        tls.write_tls(&mut Impatient(stream))?;
    }
    Ok(())
}

fn failed(error: rustls::Error) -> io::Error {
    io::Error::other(format!("TLS failed: {error}"))
}

/// Reads files, so must not run on the engine's thread.
fn configure(settings: &Tls) -> io::Result<ClientConfig> {
    let mut roots = RootCertStore::empty();
    roots.add_parsable_certificates(match &settings.ca {
        Some(path) => certificates(path)?,
        None => rustls_native_certs::load_native_certs().certs,
    });
    let provider = CryptoProvider::get_default().ok_or_else(|| io::Error::other("TLS is not set up"))?;
    let builder = ClientConfig::builder_with_provider(Arc::clone(provider))
        .with_safe_default_protocol_versions()
        .map_err(failed)?
        .with_root_certificates(roots);
    let Some((certificate, key)) = &settings.identity else { return Ok(builder.with_no_client_auth()) };
    let key = pem::read_key(key).map_err(io::Error::other)?;
    builder.with_client_auth_cert(certificates(certificate)?, key).map_err(failed)
}

fn certificates(path: &Path) -> io::Result<Vec<CertificateDer<'static>>> {
    pem::read_certificates(Path::new(""), path, |der| Some(der.to_vec().into())).map_err(io::Error::other)
}

/// A stream that fails with `WouldBlock` where it would wait.
struct Impatient<'a>(&'a TcpStream);

impl Read for Impatient<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.try_read(buffer)
    }
}

impl Write for Impatient<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.try_write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
