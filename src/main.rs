fn main() -> std::process::ExitCode {
    beamfrac::main()
}
