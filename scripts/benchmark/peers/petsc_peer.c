/* The usual way to solve a large elastic problem, as a benchmark peer: PETSc's conjugate gradient
 * with algebraic multigrid (GAMG), started from the last solution. peer.h describes the command
 * line and the report. PETSC_OPTIONS in the environment overrides the tuning below.
 */
#include <petscksp.h>

#include "peer.h"

#define TOLERANCE 1e-9 /* beamfrac's default, on |load - K u| / |load| */
#define MOST_RESTARTS 10

/* The fastest that were found for the eta = 0 crack at 1,100 beams on 250 x 250 sites. */
static const char *const TUNING[][2] = {
    {"-ksp_type", "cg"},
    {"-ksp_norm_type", "unpreconditioned"},
    {"-pc_type", "gamg"},
    /* The coarse levels are built once, untimed. That suits a few steps, not a whole crack. */
    {"-ksp_reuse_preconditioner", "true"},
    /* Above zero, so that no aggregate spans a broken beam. */
    {"-pc_gamg_threshold", "0.02"},
    {"-pc_gamg_coarse_eq_limit", "2000"},
    /* More sweeps, or SOR, save iterations but cost time. */
    {"-mg_levels_ksp_type", "chebyshev"},
    {"-mg_levels_ksp_max_it", "1"},
    {"-mg_levels_pc_type", "pbjacobi"},
};

static PetscErrorCode tune(void) {
    for (size_t k = 0; k < sizeof TUNING / sizeof *TUNING; k++) {
        PetscBool overridden;
        PetscCall(PetscOptionsHasName(NULL, NULL, TUNING[k][0], &overridden));
        if (!overridden) PetscCall(PetscOptionsSetValue(NULL, TUNING[k][0], TUNING[k][1]));
    }
    return 0;
}

/* Adds a beam's stiffness, or with a sign of -1 takes it away. */
static PetscErrorCode add_beam(Mat matrix, Beam b, double sign) {
    for (int kind = 0; kind < KINDS; kind++) {
        Spring s = spring(b, kind);
        for (int p = 0; p < s.terms; p++)
            for (int q = 0; q < s.terms; q++)
                PetscCall(MatSetValue(matrix, s.at[p], s.at[q], sign * s.weight[p] * s.weight[q], ADD_VALUES));
    }
    return 0;
}

static PetscErrorCode break_beam(Mat matrix, Vec load, Beam b) {
    Spring s = spring(b, STRETCH);
    PetscCall(VecSetValue(load, s.at[0], -1, ADD_VALUES));
    PetscCall(VecSetValue(load, s.at[1], 1, ADD_VALUES));
    return add_beam(matrix, b, -1);
}

/* The two shifts and the rotation, which GAMG's coarse levels must be able to represent. Without
 * the rotation a solve takes three to four times the iterations. */
static PetscErrorCode set_near_null_space(Mat matrix) {
    Vec modes[3];
    for (int m = 0; m < 3; m++) {
        PetscScalar *values;
        PetscCall(MatCreateVecs(matrix, &modes[m], NULL));
        PetscCall(VecZeroEntries(modes[m]));
        PetscCall(VecGetArray(modes[m], &values));
        for (Index site = 0; site < size * size; site++) {
            values[3 * site + m] = 1;
            if (m < 2) continue;
            double x = site % size - (size - 1) / 2.0, y = site / size - (size - 1) / 2.0;
            values[3 * site] = -y;
            values[3 * site + 1] = x;
        }
        PetscCall(VecRestoreArray(modes[m], &values));
        PetscCall(VecNormalize(modes[m], NULL));
    }
    MatNullSpace space;
    PetscCall(MatNullSpaceCreate(PETSC_COMM_SELF, PETSC_FALSE, 3, modes, &space));
    PetscCall(MatSetNearNullSpace(matrix, space));
    for (int m = 0; m < 3; m++) PetscCall(VecDestroy(&modes[m]));
    return MatNullSpaceDestroy(&space);
}

static PetscErrorCode assemble(Mat *matrix) {
    Index n = 3 * size * size;
    PetscCall(MatCreate(PETSC_COMM_SELF, matrix));
    PetscCall(MatSetSizes(*matrix, n, n, n, n));
    PetscCall(MatSetBlockSize(*matrix, 3));
    PetscCall(MatSetType(*matrix, MATSEQAIJ));
    PetscCall(MatSeqAIJSetPreallocation(*matrix, 11, NULL));
    PetscCall(MatSetOption(*matrix, MAT_SPD, PETSC_TRUE));
    PetscCall(MatSetOption(*matrix, MAT_SPD_ETERNAL, PETSC_TRUE));
    for (Index k = 0; k < 2 * size * size; k++) PetscCall(add_beam(*matrix, numbered(k), 1));
    for (int shift = 0; shift < 2; shift++) /* holds the two rigid shifts */
        PetscCall(MatSetValue(*matrix, shift, shift, 1, ADD_VALUES));
    return set_near_null_space(*matrix);
}

/* Like beamfrac, it returns only once the true residual has passed. */
static PetscErrorCode solve(KSP solver, Mat matrix, Vec load, Vec u, Vec residual, long *iterations) {
    PetscReal load_norm, residual_norm;
    PetscCall(MatAssemblyBegin(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(MatAssemblyEnd(matrix, MAT_FINAL_ASSEMBLY));
    PetscCall(VecAssemblyBegin(load));
    PetscCall(VecAssemblyEnd(load));
    PetscCall(VecNorm(load, NORM_2, &load_norm));
    PetscCall(KSPSetTolerances(solver, 0, TOLERANCE * load_norm, PETSC_DEFAULT, PETSC_DEFAULT));
    for (int start = 0; start <= MOST_RESTARTS; start++) {
        PetscInt taken;
        PetscCall(KSPSolve(solver, load, u));
        PetscCall(KSPGetIterationNumber(solver, &taken));
        *iterations += taken;
        PetscCall(MatResidual(matrix, load, u, residual));
        PetscCall(VecNorm(residual, NORM_2, &residual_norm));
        if (residual_norm <= TOLERANCE * load_norm) return 0;
    }
    fail(1, "conjugate gradient did not converge");
    return 1;
}

int main(int argc, char **argv) {
    Crack crack = read_arguments(argc, argv);
    Report report = {.version = {PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR}};
    Mat matrix;
    Vec load, u, residual;
    KSP solver;
    PetscCall(PetscInitializeNoArguments());
    PetscCall(tune());

    double start = now();
    PetscCall(assemble(&matrix));
    PetscCall(MatCreateVecs(matrix, &u, &load));
    PetscCall(VecDuplicate(load, &residual));
    for (Index k = 0; k < crack.first; k++) PetscCall(break_beam(matrix, load, crack.beams[k]));
    PetscCall(KSPCreate(PETSC_COMM_SELF, &solver));
    PetscCall(KSPSetOperators(solver, matrix, matrix));
    PetscCall(KSPSetInitialGuessNonzero(solver, PETSC_TRUE));
    PetscCall(KSPSetFromOptions(solver));
    long untimed_iterations = 0;
    PetscCall(solve(solver, matrix, load, u, residual, &untimed_iterations));
    report.setup_seconds = now() - start;

    start = now();
    for (Index k = crack.first; k < crack.count; k++) {
        PetscCall(break_beam(matrix, load, crack.beams[k]));
        PetscCall(solve(solver, matrix, load, u, residual, &report.iterations));
    }
    report.steps_seconds = now() - start;

    /* The load is a unit dipole on each broken beam, so its work is the sum of their openings. */
    PetscCall(VecDot(load, u, &report.volume));
    print_report(crack, report);
    return PetscFinalize();
}
