//! The `experiments` command.

#[global_allocator]
static ALLOCATOR: ot_memory::Guard = ot_memory::Guard;

fn main() -> std::process::ExitCode {
    experiments::main()
}
