function [x, info] = specopt_phase_retrieval(A, b, varargin)
    % SPECOPT_PHASE_RETRIEVAL  Recover x, up to a global phase, from B = abs(A * x).^2.
    %   [X, INFO] = SPECOPT_PHASE_RETRIEVAL(A, B) takes the measurements A as
    %     a matrix;
    %     struct('masks', D), where D is rows x cols x count and B(:, :, k) is
    %       abs(fft2(D(:, :, k) .* x)).^2 / numel(x), or n x count for a vector x; or
    %     struct('forward', F, 'adjoint', G, 'length', N), with handles on columns.
    %   NaN in B is a pixel that measured nothing, and B may be slightly negative.
    %   INFO holds the outcome, the certified residual, the factors u and s, the history, the loss
    %   and its smoothing, and outliers, which is true where B was left out as far from the fit.
    %
    %   SPECOPT_PHASE_RETRIEVAL(A, B, NAME, VALUE, ...) sets options of the library, such
    %   as 'real_signal', 'loss' and 'tol'; also 'verbose'.
    %
    %   See also specopt_complete, specopt_robust_pca.
    request.intensities = full(as_real('b', b(:)));
    if (isnumeric(A) || islogical(A)) && ismatrix(A)
        request.size = int64(size(A));
        request.matrix = pairs(A);
    elseif isfield(A, 'masks')
        request.size = int64([size(A.masks, 1), size(A.masks, 2)]);
        if ismatrix(A.masks)
            request.size(2) = 1;
        end
        request.masks = pairs(A.masks);
    elseif all(isfield(A, {'forward', 'adjoint', 'length'}))
        request.size = int64([numel(b), A.length]);
        request.forward = operator('forward', A.forward, double(A.length), numel(b));
        request.adjoint = operator('adjoint', A.adjoint, numel(b), double(A.length));
    else
        error('specopt:invalid', 'A must be a matrix, or a struct with masks, or with forward, adjoint and length');
    end
    answer = call_library('phase_retrieval', request, varargin);
    [x, info] = deal(answer.signal, rmfield(answer, {'signal', 'v'}));
    info.outliers = reshape(info.outliers ~= 0, size(b));
end

function callback = operator(name, map, from, to)
    callback = guarded(@(x, step) deal(0, pairs(checked(name, map(complex(x(1, :)', x(2, :)')), [to, 1], true))), ...
                       [2, from]);
end

function values = pairs(z)
    values = to_doubles(z, true);
end
