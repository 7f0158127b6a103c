//! Certificates and keys in the files that a station names.

use std::path::Path;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};

/// At least one, as any library's type. A relative `path` starts from `folder`.
pub fn read_certificates<T>(
    folder: &Path,
    path: &Path,
    from_der: fn(&[u8]) -> Option<T>,
) -> Result<Vec<T>, String> {
    let pem = read(folder, path)?;
    let all: Option<Vec<T>> = CertificateDer::pem_slice_iter(&pem).map(|der| from_der(&der.ok()?)).collect();
    all.filter(|all| !all.is_empty())
        .ok_or_else(|| format!("{} has no certificate in PEM form", path.display()))
}

pub fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>, String> {
    let key = PrivateKeyDer::from_pem_slice(&read(Path::new(""), path)?);
    key.map_err(|_| format!("{} has no private key in PEM form", path.display()))
}

pub fn read(folder: &Path, path: &Path) -> Result<Vec<u8>, String> {
    std::fs::read(folder.join(path)).map_err(|error| format!("cannot read {}: {error}", path.display()))
}
