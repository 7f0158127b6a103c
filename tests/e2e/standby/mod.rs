//! Two engines for one station, on a real etcd.

mod cluster;
mod failures;
mod operating;
mod relay;
mod settings;
mod site;
