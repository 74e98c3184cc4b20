function term = specopt_spectral(image, varargin)
    % SPECOPT_SPECTRAL  f2 + h on the spectrum of an image, for 'subject_to' in SPECOPT_SOLVE.
    %   SPECOPT_SPECTRAL(IMAGE, NAME, VALUE, ...) takes the names of SPECOPT_VARIABLE, except 'start'.
    %   With the structure 'symmetric' or 'hermitian', the spectrum is the eigenvalues of the image's
    %   symmetric or Hermitian part.
    %
    %   See also specopt_semidefinite, specopt_image, specopt_solve.
    term = struct('kind', 'spectral', 'on', as_node(image), 'options', {varargin});
end
