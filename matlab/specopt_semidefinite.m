function term = specopt_semidefinite(image)
    % SPECOPT_SEMIDEFINITE  A matrix inequality, for 'subject_to' in SPECOPT_SOLVE.
    %   The symmetric or Hermitian part of the square IMAGE must be positive semidefinite.
    %
    %   See also specopt_spectral, specopt_image, specopt_solve.
    term = struct('kind', 'semidefinite', 'on', as_node(image));
end
